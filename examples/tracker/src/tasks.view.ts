import type { MembershipEntity, Organization } from 'nest-latchkey/accounts';
import { html, type Html } from './html.js';
import { MAX_TITLE, type Task } from './task.entity.js';

interface Board {
  tasks: Task[];
  members: MembershipEntity[];
  mayWrite: boolean;
  mayDelete: boolean;
}

export const tasksUrl = ({ slug }: { slug: string }): string => `/${slug}/tasks`;

/** Forms name the organization by its id, so an old tab still posts to the right one after a slug has changed. */
const actionOf = ({ id }: Organization): string => `/${id}/tasks`;

function taskRow(org: Organization, { id, title, done, assignee }: Task, { mayWrite, mayDelete }: Board): Html {
  const button = (path: string, label: string, field?: Html): Html =>
    html`<form method="post" action="${actionOf(org)}/${path}">
      ${field}<button class="lk-button lk-plain lk-small" aria-label="${label}: ${title}">${label}</button>
    </form>`;
  const opposite = html`<input type="hidden" name="done" value="${String(!done)}" />`;
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong>${done ? html`<s>${title}</s>` : title}</strong>
      <small>${assignee?.account.username ?? 'Unassigned'}</small>
    </span>
    ${mayWrite && button(`${id}`, done ? 'Reopen' : 'Done', opposite)} ${mayDelete && button(`${id}/delete`, 'Delete')}
  </li>`;
}

const newTask = (org: Organization, { members }: Board): Html =>
  html`<form class="new-task" method="post" action="${actionOf(org)}">
    <div class="lk-field">
      <label for="title">New task</label>
      <input
        id="title"
        name="title"
        type="text"
        maxlength="${MAX_TITLE}"
        pattern=".*\\S.*"
        required
        autocomplete="off"
      />
    </div>
    <div class="lk-field">
      <label for="assignee">For</label>
      <select id="assignee" name="assignee">
        <option value="">Anyone</option>
        ${members.map(({ id, account }) => html`<option value="${id}">${account.username}</option>`)}
      </select>
    </div>
    <button class="lk-button lk-primary">Add</button>
  </form>`;

export const tasksView = (org: Organization, board: Board): Html =>
  html`<div class="lk-card board">
    <div class="heading">
      <h1>${org.name}</h1>
      <a href="/account/organizations/${org.slug}/members">Members (${board.members.length})</a>
    </div>
    ${board.mayWrite && newTask(org, board)}
    <ul class="lk-list">
      ${board.tasks.map((task) => taskRow(org, task, board))}
    </ul>
    ${board.tasks.length === 0 && html`<p><small>There are no tasks yet.</small></p>`}
  </div>`;
