import { HTTPFacilitatorClient } from '@x402/core/server';
import type { Settings } from '../../../schema/settings.ts';

export function outsideFacilitator(
  settings: Settings,
  timeoutMs = settings.FACILITATOR_TIMEOUT_MS,
): HTTPFacilitatorClient {
  const { FACILITATOR_URL: url, FACILITATOR_HEADERS: headers } = settings;
  // The client would fall back to a public facilitator that the operator never chose.
  if (!url) throw new Error('FACILITATOR_URL is not set');
  return new HTTPFacilitatorClient({
    url,
    timeoutMs,
    createAuthHeaders: async () => ({ verify: headers, settle: headers, supported: headers }),
  });
}
