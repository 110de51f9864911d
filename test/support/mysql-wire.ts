// As much of MySQL's protocol as a relay needs. A packet is 3 bytes of length, a sequence number and a body.
const PREPARE = 0x16;
const EXECUTE = 0x17;

/** A prepared statement is sent by its number. This keeps one connection's texts, so that tests can go by the SQL. */
export class PreparedStatements {
  private readonly texts = new Map();
  private preparing;

  /** `PREPARE`, or `EXECUTE` with the SQL and the values. Nothing for other commands. */
  textOf(bytes) {
    const command = bytes.length > 8 && bytes[3] === 0 ? bytes[4] : undefined;
    if (command === EXECUTE) return `EXECUTE ${this.texts.get(bytes.readUInt32LE(5))} ${bytes.toString('latin1')}`;
    this.preparing = command === PREPARE ? bytes.toString('latin1', 5) : undefined;
    return this.preparing && 'PREPARE';
  }

  noteAnswer(bytes) {
    if (this.preparing && bytes[4] === 0) this.texts.set(bytes.readUInt32LE(5), this.preparing);
    this.preparing = undefined;
  }
}

export function errorPacket(errno) {
  const packet = Buffer.from('....\xff..#HY000Refused by the test.', 'latin1');
  packet.writeUIntLE(packet.length - 4, 0, 3);
  packet[3] = 1;
  packet.writeUInt16LE(errno, 5);
  return packet;
}
