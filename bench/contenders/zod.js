import { z } from 'zod';
import { eachCall, zodSchemas } from '../calls.js';

export const validation = {
  connect() {
    const schemas = zodSchemas(z);
    return eachCall((name) => (data) => schemas[name].data.parse(data));
  },
};
