// WebGL has no event for finished work, so a read polls a fence. tfjs polls by setTimeout, which a
// browser delays by 4 ms, and by a second or more in a hidden tab.
import { nextTurnOfEventLoop } from '../../core/task.js';

/** Resolves once `isDone`, which is asked on each turn of the event loop. */
export async function poll(isDone: () => boolean): Promise<void> {
  while (!isDone()) await nextTurnOfEventLoop();
}
