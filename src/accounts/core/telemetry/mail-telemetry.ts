import { inSeconds, type Telemetry } from '../session-port.js';
import type { MailKind } from '../texts/texts.js';

export class MailTelemetry {
  private readonly duration;

  constructor(private readonly telemetry: Telemetry) {
    this.duration = telemetry.instruments((meter) =>
      meter.createHistogram(
        'latchkey.mail.send.duration',
        inSeconds('Time to hand a mail over.', [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300]),
      ),
    );
  }

  send(kind: MailKind, work: () => Promise<void>): Promise<void> {
    const operation = { name: 'latchkey.mail.send', attributes: { 'latchkey.mail.kind': kind } };
    return this.telemetry.measure(operation, this.duration(), work);
  }
}
