import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import {
  CallToolRequestSchema,
  ErrorCode,
  ListResourcesRequestSchema,
  ListResourceTemplatesRequestSchema,
  ListToolsRequestSchema,
  McpError,
  ReadResourceRequestSchema,
} from '@modelcontextprotocol/sdk/types.js';
import type { jsonSchemaValidator } from '@modelcontextprotocol/sdk/validation/types.js';
import { VERSION } from '../../schema/settings.ts';
import { INSTRUCTIONS, RULES, RULES_URI } from './guide.ts';
import { listTools } from './tools.ts';

const RESOURCE_NOT_FOUND = -32002;
const RULES_RESOURCE = {
  uri: RULES_URI,
  name: 'rules',
  description: 'The rules of both game modes.',
  mimeType: 'text/markdown',
};

/** The SDK would build a schema compiler for each server, to check answers to questions that this one never asks. */
const NO_ELICITATION: jsonSchemaValidator = {
  getValidator() {
    throw new Error('This server asks clients for no input');
  },
};

/** A server for one request. Nothing of a session lives in memory, so any isolate can answer any call. */
export function createServer(): Server {
  const server = new Server(
    { name: 'lastbid', version: VERSION },
    {
      capabilities: { tools: {}, resources: {} },
      instructions: INSTRUCTIONS,
      jsonSchemaValidator: NO_ELICITATION,
    },
  );
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: listTools() }));
  // A call of a tool that exists is answered before it gets here.
  server.setRequestHandler(CallToolRequestSchema, ({ params }) => {
    throw new McpError(
      ErrorCode.InvalidParams,
      `No tool is named ${JSON.stringify(params.name.slice(0, 60))}.`,
    );
  });
  server.setRequestHandler(ListResourcesRequestSchema, () => ({ resources: [RULES_RESOURCE] }));
  server.setRequestHandler(ListResourceTemplatesRequestSchema, () => ({ resourceTemplates: [] }));
  server.setRequestHandler(ReadResourceRequestSchema, ({ params }) => {
    if (params.uri !== RULES_URI)
      throw new McpError(RESOURCE_NOT_FOUND, `The only resource is ${RULES_URI}.`);
    return { contents: [{ uri: RULES_URI, mimeType: RULES_RESOURCE.mimeType, text: RULES }] };
  });
  return server;
}
