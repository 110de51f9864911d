export const texts = { language: 'zh' };
