// A Worker small enough to show what the launcher itself does.
import { DurableObject } from 'cloudflare:workers';

export class GameObject extends DurableObject {
  async arm(atMs) {
    await this.ctx.storage.setAlarm(atMs);
  }
  async alarm() {
    await this.env.DB.prepare("INSERT INTO probe VALUES ('alarm')").run();
  }
  async note(what) {
    await this.env.DB.batch([this.env.DB.prepare('INSERT INTO probe VALUES (?)').bind(what)]);
  }
}

const routes = {
  '/setting': (value, env) => env[value] ?? 'unset',
  '/arm': (value, env) => env.GAME.getByName('probe').arm(Number(value)),
  '/note': (value, env) => env.GAME.getByName('probe').note(value),
  '/log': (value) => console.log(value),
  '/fetch': async (value) => (await fetch(value, { method: 'POST', body: 'hello' })).text(),
  '/rpc': async (method, env) => {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method });
    return (await (await fetch(env.RPC_URLS, { method: 'POST', body })).json()).result;
  },
  '/forever': () => new Promise((resolve) => setTimeout(resolve, 600_000)),
};

export default {
  async fetch(request, env) {
    const url = new URL(request.url);
    try {
      return new Response(await routes[url.pathname](url.searchParams.get('v'), env));
    } catch (error) {
      return new Response(error.message, { status: 500 });
    }
  },
  scheduled(controller, env, context) {
    context.waitUntil(env.DB.prepare('INSERT INTO probe VALUES (?)').bind(controller.cron).run());
  },
};
