export const texts = { language: 'fr' };
