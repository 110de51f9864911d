export const texts = { language: 'pt' };
