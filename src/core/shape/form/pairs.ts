/* The bounds of a form's `key=value` pairs. They are searched for each time, as a table of them would take memory. */

/** Up to this many bytes, a loop finds the end of a pair sooner than a call into native code. */
const SHORT_PAIR = 32;

/** The start of the pair whose key has the offset `at`. */
export function pairStart(form: Buffer, at: number): number {
  let start = at;
  while (start > 0 && form[start - 1] !== 0x26) start--;
  return start;
}

/** The offset of the `=` after the key that has the offset `at`, or the end of the pair if there is none. */
export function keyEnd(form: Buffer, at: number): number {
  let end = at;
  while (end < form.length && form[end] !== 0x3d && form[end] !== 0x26) end++;
  return end;
}

/** The offset after the pair that has the offset `at`. */
export function pairEnd(form: Buffer, at: number): number {
  const stop = Math.min(at + SHORT_PAIR, form.length);
  for (let end = at; end < stop; end++) if (form[end] === 0x26) return end;
  const end = stop < form.length ? form.indexOf(0x26, stop) : -1;
  return end < 0 ? form.length : end;
}
