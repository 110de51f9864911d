export const texts = { language: 'es' };
