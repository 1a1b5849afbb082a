import type { ClientChannel } from '../channel/client-channel.js';
import type { ChannelOptions } from '../channel/link.js';
import { LinkChannel } from '../channel/link-channel.js';
import { factory } from '../runtime/factory.js';
import { checkOptions } from '../runtime/options.js';
import { dialFunction } from './invoke-link.js';

/** The options of `LambdaClient`. What is left out, the AWS SDK finds in its usual places. */
export interface LambdaClientOptions extends ChannelOptions {
  /** A version or an alias of the function. */
  qualifier?: string;
  region?: string;
  endpoint?: string;
  credentials?: AwsCredentials | (() => Promise<AwsCredentials>);
}

interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** A channel to a Lambda function that exports a `lambdaHandler`. Each call is one invocation. */
export const LambdaClient = factory((functionName: string, options: LambdaClientOptions = {}): ClientChannel => {
  if (typeof functionName !== 'string' || functionName === '') {
    throw new TypeError('LambdaClient takes the name or the ARN of a function');
  }
  checkOptions('LambdaClient', options, ['qualifier', 'region', 'endpoint', 'credentials', 'plain', 'connectTimeout']);
  const { plain, connectTimeout, qualifier } = options;
  const address = `lambda:${functionName}${qualifier ? `:${qualifier}` : ''}`;
  return new LinkChannel({
    address,
    plain,
    connectTimeout,
    brokered: true,
    dial: (inbox) => dialFunction({ ...options, functionName, address }, inbox),
  });
});
