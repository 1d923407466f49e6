import { z } from 'zod';
import { configSectionSchemas } from '../../dist/config/schema.js';

const TEXT = { type: 'string' };
const TEXTS = { type: 'array', items: TEXT };

// Forms that a function expands before the schema sees them, by their path in the JSON Schema.
const SHORT_FORMS = {
  'trust.attesters.items': [TEXT],
  'trust.participants': [TEXT, TEXTS],
  'trust.revokedCredentials': [TEXT, TEXTS],
};

function complete({ zodSchema: { _zod }, jsonSchema }) {
  // zod leaves out the default of a value that it transforms.
  if (_zod.def.type === 'default') jsonSchema.default = _zod.def.defaultValue;
  // JSON Schema has no flags for a pattern, so it would refuse what the gateway takes.
  delete jsonSchema.pattern;
}

/** The configuration as it is written, in JSON Schema. */
export function settingsSchema() {
  const sections = z.strictObject(configSectionSchemas({ directory: '.' }));
  const generated = z.toJSONSchema(sections, { io: 'input', target: 'draft-7', override: complete });
  const schema = JSON.parse(JSON.stringify(generated));
  for (const [path, forms] of Object.entries(SHORT_FORMS)) {
    const setting = path.split('.').reduce((above, key) => above.properties?.[key] ?? above[key], schema);
    const { description, ...longForm } = setting;
    for (const key of Object.keys(longForm)) delete setting[key];
    Object.assign(setting, { description, anyOf: [...forms, longForm] });
  }
  return schema;
}
