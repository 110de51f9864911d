import { BadRequestException, Injectable, NotFoundException } from '@nestjs/common';
import { MembershipEntity } from 'nest-latchkey/accounts';
import { EntityManager } from 'typeorm';
import { MAX_TITLE, Task } from './task.entity.js';

/** Latchkey checks who may enter an organization. Keeping to its rows is the app's part, so every query names it. */
@Injectable()
export class TasksService {
  constructor(private readonly db: EntityManager) {}

  list(organizationId: string): Promise<Task[]> {
    return this.db.find(Task, {
      where: { organization: { id: organizationId } },
      relations: { assignee: { account: true } },
      order: { done: 'ASC', id: 'ASC' },
    });
  }

  /** What scripts and assistants are shown. */
  async summaries(organizationId: string) {
    const tasks = await this.list(organizationId);
    return tasks.map(({ id, title, done, assignee }) => ({ id, title, done, assignee: assignee?.account.username }));
  }

  members(organizationId: string): Promise<MembershipEntity[]> {
    return this.db.find(MembershipEntity, {
      where: { organizationId },
      relations: { account: true },
      order: { joinedAt: 'ASC' },
    });
  }

  async add(organizationId: string, title: unknown, assigneeId: unknown): Promise<void> {
    if (typeof title !== 'string' || !title.trim() || title.length > MAX_TITLE)
      throw new BadRequestException(`A task needs a title of up to ${MAX_TITLE} characters.`);
    // An id that is not among this organization's members assigns nobody.
    const assignee = (await this.members(organizationId)).find(({ id }) => id === assigneeId);
    await this.db.insert(Task, { title: title.trim(), organization: { id: organizationId }, assignee });
  }

  async setDone(organizationId: string, id: number, done: boolean): Promise<void> {
    const { affected } = await this.db.update(Task, { id, organization: { id: organizationId } }, { done });
    if (!affected) throw new NotFoundException('There is no such task.');
  }

  /** A second click finds nothing left to do, which is no error. */
  async delete(organizationId: string, id: number): Promise<void> {
    await this.db.delete(Task, { id, organization: { id: organizationId } });
  }
}
