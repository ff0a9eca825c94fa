// Waiting for what sends no event.

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Wait until `done()` holds or the seconds run out. */
export async function until(done, seconds) {
  const deadline = performance.now() + 1000 * seconds;
  while (!done() && performance.now() < deadline) await pause(25);
}
