export const texts = {
  'failedMail.title': 'Failed mail',
  'failedMail.none': 'No mail has failed.',
  'failedMail.latest': 'Only the latest failures are shown.',
  'failedMail.kind': 'Kind',
  'failedMail.failedAt': 'Last failure',
  'failedMail.reason': 'Error code',
  'failedMail.nextTry': 'Next try',
  'failedMail.givenUp': 'Given up',
};
