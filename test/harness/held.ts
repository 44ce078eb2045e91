/** The operator's side of a job that is held. */
import { ok, until } from './index.ts';

export function adminOn(system) {
  const asAdmin = () => ({ headers: { 'x-admin-key': system.config.adminKey } });
  const post = (path, body) => system.post(path, body, asAdmin());
  const jobs = async () => (await ok(system.get('/v1/admin/jobs', asAdmin()))).jobs;
  return {
    post,
    jobs,
    heldJob: (kind) => until(async () => (await jobs()).find((job) => job.kind === kind && job.undecided)),
    resolve: ({ id, undecided: [undecided] }, outcome) =>
      post('/v1/admin/jobs/resolve', { id, undecided, outcome }),
  };
}
