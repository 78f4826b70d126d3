import { messageOf } from './api.js';
import { type Child, fill, h } from './dom.js';
import { code, field, notice } from './parts.js';

const MAX_COMMENT_LENGTH = 2000;

/** Something that a writer can do to a flag, a segment or a rollout. */
export interface Action {
  label: string;
  /** Tells the user what the action will do. */
  effect: string;
  /** Whether the action takes something away from callers at once. */
  isDrastic?: boolean;
  fields?: () => Child;
  /** Performs the action. An error that it throws is shown in the dialog. */
  run: (comment: string | undefined, form: FormData) => Promise<unknown>;
}

/** Asks for a confirmation and a comment, and runs the action. Resolves when the dialog has closed. */
export function confirmAction(key: string, action: Action): Promise<void> {
  const comment = h('input', {
    maxlength: MAX_COMMENT_LENGTH,
    placeholder: 'Why? This goes in the audit log.',
  });
  const problem = h('div', { role: 'alert' });
  const cancel = h('button', { type: 'button' }, 'Cancel');
  const submit = h('button', { class: action.isDrastic ? 'primary drastic' : 'primary' }, action.label);
  const form = h(
    'form',
    { class: 'form' },
    h('h2', { id: 'dialog-title' }, `${action.label}: `, code(key)),
    h('p', { id: 'dialog-effect' }, action.effect),
    action.fields?.(),
    field('Comment', comment),
    problem,
    h('div', { class: 'controls' }, cancel, submit),
  );
  const dialog = h(
    'dialog',
    { 'aria-labelledby': 'dialog-title', 'aria-describedby': 'dialog-effect' },
    form,
  );

  // Keep the dialog open while the request runs: it cannot be cancelled, and the user must see its result.
  let isBusy = false;
  const setBusy = (value: boolean): void => {
    isBusy = value;
    for (const button of [cancel, submit]) button.setAttribute('aria-disabled', String(value));
  };
  cancel.addEventListener('click', () => isBusy || dialog.close());
  dialog.addEventListener('cancel', (event) => isBusy && event.preventDefault());
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    fill(problem);
    try {
      await action.run(comment.value.trim() || undefined, new FormData(form));
      dialog.close();
    } catch (error) {
      fill(problem, notice(messageOf(error), 'bad'));
      setBusy(false);
    }
  });

  document.body.append(dialog);
  dialog.showModal();
  return new Promise<void>((resolve) => dialog.addEventListener('close', () => resolve())).then(() =>
    dialog.remove(),
  );
}
