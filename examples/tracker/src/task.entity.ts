import { MembershipEntity, OrganizationEntity } from 'nest-latchkey/accounts';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';

export const MAX_TITLE = 200;

@Entity('tasks')
export class Task {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ length: MAX_TITLE }) title!: string;
  @Column({ default: false }) done!: boolean;

  /** Deleting an organization deletes its tasks. */
  @Index()
  @ManyToOne(() => OrganizationEntity, { nullable: false, onDelete: 'CASCADE' })
  organization!: OrganizationEntity;

  /** A membership, not an account, so the tasks of someone who leaves are free again. */
  @Index()
  @ManyToOne(() => MembershipEntity, { onDelete: 'SET NULL' })
  assignee!: MembershipEntity | null;
}
