export default { dialect: 'sqlite', schema: './schema/tables.ts', out: './schema/migrations' };
