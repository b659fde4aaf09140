// Runs in a page as well as in Node.

/** What has passed between the host and a backend. */
export class Traffic {
  launches = 0;
  /** Waits for numbers from the device. */
  reads = 0;
  /** Reads, and uploads that block until the device has finished its queue. */
  waits = 0;
  largestReadBytes = 0;
  largestUploadBytes = 0;

  noteRead(bytes: number): void {
    this.reads++;
    this.waits++;
    this.largestReadBytes = Math.max(this.largestReadBytes, bytes);
  }

  noteUpload(bytes: number): void {
    this.largestUploadBytes = Math.max(this.largestUploadBytes, bytes);
  }
}

export type Stop = () => void;

/** Starts counting the active backend's traffic, and returns the hooks to take off afterwards. */
export type Meter = (traffic: Traffic) => Stop[];

/** Reports the arguments and the result of each call of a method. */
export function watch(target: object, method: string, report: (args, result) => void): Stop {
  const original = target[method];
  const wasOwn = Object.hasOwn(target, method);
  target[method] = function (...args) {
    const result = original.apply(this, args);
    report(args, result);
    return result;
  };
  return () => {
    if (wasOwn) target[method] = original;
    else delete target[method];
  };
}
