// An entity that is only ever found by a glob.
const { Entity, ManyToOne, PrimaryGeneratedColumn } = require('typeorm');

class Note {}
PrimaryGeneratedColumn()(Note.prototype, 'id');
ManyToOne('AccountEntity')(Note.prototype, 'account');
Entity('notes')(Note);

module.exports = { Note };
