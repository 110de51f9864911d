export const listTexts = {
  'admin.previous': 'Previous page',
  'admin.pages': 'Pages',
  'admin.results': 'Results',
  'admin.total': 'Accounts: {count}',
  'admin.totalOver': 'Accounts: {count} or more',
  'admin.clear': 'Show all accounts',
  'admin.noMore': 'There are no more accounts in this direction.',
  'admin.filling':
    'The search index is still being built, so some accounts may be missing here. The start of a username or an email address is always found.',
  'admin.everyoneQuestion': 'Log everyone out of {site}?',
  'invalid.cursor': 'The link to this page of the list is damaged. The list starts again at its first page.',
};
