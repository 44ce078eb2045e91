import { styleText } from 'node:util';

const BAR_CELLS = 24;
const CLEAR_LINE = '\r\x1b[2K';

export const bold = (text: string): string => styleText('bold', text);
export const dim = (text: string): string => styleText('dim', text);

/** Lines that scroll, above a countdown that a terminal redraws in place and a pipe gets once a second. */
export class Screen {
  #countdown = '';
  #shownSec: number | undefined;

  say(line = ''): void {
    process.stdout.write(process.stdout.isTTY ? `${CLEAR_LINE}${line}\n${this.#countdown}` : `${line}\n`);
  }

  countDown(leftSec: number, roundSec: number, head: string): void {
    const wholeSec = Math.ceil(leftSec);
    const caption = wholeSec > 0 ? `${wholeSec} s left, ${head} leads` : 'Time is up';
    if (process.stdout.isTTY) {
      const cells = Math.round(Math.min(1, leftSec / roundSec) * BAR_CELLS);
      this.#countdown = `  ${styleText('yellow', '█'.repeat(cells))}${dim('░'.repeat(BAR_CELLS - cells))} ${caption}`;
      process.stdout.write(CLEAR_LINE + this.#countdown);
    } else if (wholeSec !== this.#shownSec) {
      this.say(`       ${caption}`);
    }
    this.#shownSec = wholeSec;
  }

  endCountdown(): void {
    this.#countdown = '';
    this.say();
  }
}
