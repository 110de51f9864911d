import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { parsePhpSession } from '../../src/compat/legacy/php-format.js';
import { DataCodec } from '../../src/session/data/data-codec.js';
import { describeWith } from '../support/servers.js';
import { newFolder, runPhp } from './php.js';

const seed = Number(process.env.FUZZ_SEED ?? 20_240_229);
const fuzzRuns = Number(process.env.FUZZ_RUNS ?? 10_000);
const parse = (text) => parsePhpSession(Buffer.from(text, 'latin1'));
const codec = new DataCodec(1024 * 1024);

// Each arbitrary gives PHP source, and the value that it has to come back as.
const literal = (bytes) => `hex2bin('${Buffer.from(bytes).toString('hex')}')`;
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'";:{}|sia0\0\n') }));
const key = fc.oneof(text, fc.nat(5).map(String), fc.constantFrom('__proto__', 'constructor', '$', '-1'));
const doubleBytes = (value) => Buffer.from(Float64Array.of(value).buffer);
const isList = (entries) => entries.every(([name], at) => name === String(at));
const arrayOf = (entries) => `[${entries.map(([name, [php]]) => `${literal(name)} => ${php}`).join(',')}]`;
const objectOf = (entries) => Object.fromEntries(entries.map(([name, [, value]]) => [name, value]));
const entriesOf = (names, values) =>
  fc.uniqueArray(fc.tuple(names, values), { selector: ([name]) => name, maxLength: 5 });

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(['null', null], ['true', true], ['false', false]),
    fc.maxSafeInteger().map((it) => [String(it), it]),
    fc.bigInt({ min: 2n ** 53n, max: 2n ** 63n - 1n }).chain((it) => fc.constantFrom([`${it}`, it], [`${-it}`, -it])),
    fc.double().map((it) => [`unpack('d', ${literal(doubleBytes(it))})[1]`, it]),
    text.map((it) => [literal(it), it]),
    fc
      .uint8Array()
      .map((it) => Buffer.from([0xff, ...it]))
      .map((it) => [literal(it), it]),
    fc
      .array(tie('value'), { maxLength: 4 })
      .map((items) => [`[${items.map(([php]) => php)}]`, items.map(([, it]) => it)]),
    entriesOf(key, tie('value')).map((it) => [arrayOf(it), isList(it) ? it.map(([, [, item]]) => item) : objectOf(it)]),
    entriesOf(
      key.filter((name) => !name.startsWith('\0')),
      tie('value'),
    ).map((it) => [`(object) ${arrayOf(it)}`, objectOf(it)]),
  ),
}));

describeWith('php').each(['php', 'php_serialize'])('what PHP writes in the format %s', (format) => {
  let folder;
  beforeAll(() => (folder = newFolder()));
  afterAll(() => rmSync(folder, { recursive: true }));

  /** Gives the session file after each of the steps. */
  function filesAfter(steps, declarations = '') {
    const save = `session_write_close(); $files[] = bin2hex(file_get_contents('${folder}/sess_' . session_id()));`;
    const code = steps.map((step) => `session_start(); $_SESSION = []; ${step} ${save}`).join('\n');
    const settings = { 'session.save_path': folder, 'session.serialize_handler': format };
    const printed = runPhp(folder, `${declarations} ${code} echo implode(',', $files);`, { settings });
    return printed.split(',').map((hex) => Buffer.from(hex, 'hex'));
  }

  test('any data comes back as it went in, and can be stored', () => {
    // The format php takes no name with a bar, and drops numbers.
    const names = format === 'php' ? key.filter((name) => !/\||^-?\d+$/.test(name)) : key;
    const samples = fc.sample(entriesOf(names, value), { seed, numRuns: 400 });
    const files = filesAfter(samples.map((entries) => `$_SESSION = ${arrayOf(entries)};`));
    expect(files).toHaveLength(400);
    for (const [at, file] of files.entries()) {
      expect(codec.encode(parsePhpSession(file))).toBe(codec.encode(objectOf(samples[at])));
    }
  });

  const classes = `
    class User { public $id = 1; protected $mail = 'm'; private $hash = 'h'; public $self; }
    class Packed { function __serialize() { return ['n' => 1]; } }
    class Old implements Serializable {
      function serialize() { return serialize([1]); }
      function unserialize($text) {}
    }
    enum Suit { case Hearts; }`;
  const user = { id: 1, mail: 'm', hash: 'h', self: null };

  test('objects, enums and references become plain data', () => {
    const cases = [
      [`$_SESSION['a'] = new User;`, { a: user }],
      [`$_SESSION = ['a' => new Packed, 'b' => new Old];`, { a: { n: 1 }, b: 'a:1:{i:0;i:1;}' }],
      [`$_SESSION = ['a' => Suit::Hearts, 'b' => Suit::Hearts];`, { a: 'Hearts', b: 'Hearts' }],
      [`$u = new User; $u->self = $u; $_SESSION['a'] = $u;`, { a: user }],
      [
        `$u = new User; $p = new Packed; $n = 5; $m = [6];
         $_SESSION = ['a' => [$u, $u], 'b' => &$n, 'c' => &$n, 'd' => &$m, 'e' => [$p, &$m, $p, $u]];`,
        { a: [user, user], b: 5, c: 5, d: [6], e: [{ n: 1 }, [6], { n: 1 }, user] },
      ],
    ];
    const files = filesAfter(
      cases.map(([step]) => step),
      classes,
    );
    expect(files.map(parsePhpSession)).toEqual(cases.map(([, data]) => data));
  });

  test('a reference behind a Serializable object is refused, never guessed', () => {
    const [file] = filesAfter([`$u = new User; $_SESSION = ['a' => new Old, 'b' => $u, 'c' => $u];`], classes);
    expect(() => parsePhpSession(file)).toThrow('Serializable');
  });
});

describe('damaged files', () => {
  const body =
    's:1:"a";a:2:{i:0;d:1.5E+25;i:1;O:1:"U":1:{s:4:"\0*\0p";b:1;}}s:1:"r";r:2;s:1:"R";R:3;s:1:"e";E:3:"S:H";';
  const valid = [`a:4:{${body}}`, `x|a:4:{${body}}y|N;z|C:1:"O":2:{ab}n|i:-9223372036854775808;`];

  test('the starting points are valid', () => {
    expect(valid.map((it) => Object.keys(parse(it)))).toEqual([
      ['a', 'r', 'R', 'e'],
      ['x', 'y', 'z', 'n'],
    ]);
  });

  test('any bytes give data that can be stored, or the one error', () => {
    const piece = fc.oneof(
      fc.constantFrom(
        '',
        '0',
        '9999999999',
        '-1',
        '{',
        '}',
        ';',
        '"',
        '|',
        'N;',
        'R:1;',
        'r:2;',
        'a:1:{i:0;',
        's:9:"__proto__";',
      ),
      fc.uint8Array({ maxLength: 3 }).map((it) => Buffer.from(it).toString('latin1')),
    );
    const edits = fc.array(fc.tuple(fc.nat(170), fc.nat(4), piece), { minLength: 1, maxLength: 3 });
    const outcomes = new Set();
    const property = fc.property(fc.constantFrom(...valid), edits, (start, changes) => {
      const input = changes.reduce((it, [at, cut, added]) => it.slice(0, at) + added + it.slice(at + cut), start);
      try {
        codec.encode(parse(input));
        outcomes.add('read');
      } catch (error) {
        if (error.code !== 'UNREADABLE_SESSION') throw error;
        outcomes.add('refused');
      }
    });
    fc.assert(property, { seed, numRuns: fuzzRuns });
    expect([...outcomes].sort()).toEqual(['read', 'refused']);
  });

  test('no file that is cut short within a value is read', () => {
    for (let length = 1; length < valid[0].length; length++)
      expect(() => parse(valid[0].slice(0, length))).toThrow('damaged');
  });

  test.each([
    ['a length past the end', 'a|s:9999999999:"x";', 'damaged'],
    ['a count past the end', 'a|a:9999999999:{}', 'damaged'],
    ['a reference to nothing', 'a|R:1;', 'damaged'],
    ['deep nesting', `a|${'a:1:{i:0;'.repeat(100_000)}`, '64 levels'],
  ])('%s is refused', (_, input, problem) => {
    expect(() => parse(input)).toThrow(problem);
  });

  test('references that double 60 times stop at maxBytes', () => {
    const levels = Array.from({ length: 60 }, (_, at) => `k${at}|a:2:{i:0;R:${at + 1};i:1;R:${at + 1};}`);
    expect(() => codec.encode(parse(`a|i:1;${levels.join('')}`))).toThrow('maxBytes');
  });

  test('__proto__ is a key like any other', () => {
    const data = parse('__proto__|a:1:{s:9:"__proto__";a:1:{s:5:"admin";b:1;}}');
    expect([data.admin, JSON.stringify(data)]).toEqual([undefined, '{"__proto__":{"__proto__":{"admin":true}}}']);
  });
});
