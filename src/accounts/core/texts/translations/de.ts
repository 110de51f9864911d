export const texts = { language: 'de' };
