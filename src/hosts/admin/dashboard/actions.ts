import { token } from './api.js';
import { type Action, confirmAction } from './dialog.js';
import { type Child, h } from './dom.js';
import { notice } from './parts.js';
import type { Overview } from './types.js';

export function mayWrite({ user }: Overview): boolean {
  return user.role !== 'reader';
}

export function readOnlyNotice(overview: Overview): Child {
  if (mayWrite(overview)) return undefined;
  const why = token.get()
    ? 'your token has the role reader. Sign in with a writer’s token to steer.'
    : 'the config has no admin.tokens. Add one with the role writer to steer.';
  return notice(`Read-only: ${why}`, 'plain');
}

export function actionButtons(key: string, actions: readonly Action[]): HTMLElement {
  const buttons = actions.map(({ label }) =>
    h('button', { type: 'button', value: key, 'aria-label': `${label}: ${key}` }, label),
  );
  return h('div', { class: 'actions' }, buttons);
}

/** Makes the `actionButtons` in a region work. */
export function onAction(
  region: HTMLElement,
  refresh: () => Promise<void>,
  actionsOf: (key: string) => readonly Action[],
): void {
  region.addEventListener('click', async ({ target }) => {
    if (!(target instanceof HTMLButtonElement)) return;
    const key = target.value;
    const action = actionsOf(key).find(({ label }) => label === target.textContent);
    if (!action) return;
    await confirmAction(key, action);
    await refresh();
    // The browser returns the focus to the button, but the action may have removed that button.
    if (document.activeElement !== document.body) return;
    const neighbour = [...region.querySelectorAll('button')].find(({ value }) => value === key);
    (neighbour ?? document.querySelector('h1'))?.focus();
  });
}
