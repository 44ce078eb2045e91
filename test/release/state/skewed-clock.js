// Runs inside workerd, ahead of the Worker's bundle. SKEW_MS is filled in when the two are bundled.
const RealDate = Date;
const now = () => RealDate.now() + SKEW_MS;

globalThis.Date = new Proxy(RealDate, {
  construct: (target, args, newTarget) =>
    Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, name) => (name === 'now' ? now : target[name]),
});

/** The runtime fires alarms by the real clock, so their times are converted on the way in and out. */
export function withSkewedAlarms(DurableObjectClass) {
  return class extends DurableObjectClass {
    constructor(state, env) {
      const { storage } = state;
      const { getAlarm, setAlarm } = Object.getPrototypeOf(storage);
      storage.setAlarm = (time, options) => setAlarm.call(storage, Number(time) - SKEW_MS, options);
      storage.getAlarm = async (options) => {
        const time = await getAlarm.call(storage, options);
        return time === null ? null : time + SKEW_MS;
      };
      super(state, env);
    }
  };
}
