/** The characters that can move a terminal's cursor, start an escape sequence or reorder a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Escapes the unsafe characters as JSON would, so that a line of JSON stays valid. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function asText(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line)}\n`).join('');
}

export function print(lines: readonly string[]): void {
  process.stdout.write(asText(lines));
}

export function printError(lines: readonly string[]): void {
  process.stderr.write(asText(lines));
}

export function printJson(report: unknown): void {
  print(JSON.stringify(report, null, 2).split('\n'));
}

/** A cell longer than this overflows its column, and does not widen it for every row. */
const MAX_COLUMN_WIDTH = 40;

/** Formats rows as aligned columns. A row's last cell does not count towards the widths. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, { length }] of row.slice(0, -1).entries()) {
      if (length <= MAX_COLUMN_WIDTH) widths[column] = Math.max(widths[column] ?? 0, length);
    }
  }
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Ignores EPIPE, so that piping into `head` neither stops the command nor changes its exit status. */
export function ignoreClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') throw error;
    });
  }
}
