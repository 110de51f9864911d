export const texts = {
  'export.heading': 'Export your data',
  'export.intro': 'Download all that we store about your account, as a JSON file.',
  'export.submit': 'Download',

  'audit.type.dataExported': 'Data exported',
};
