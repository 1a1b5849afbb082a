/**
 * The options of a broker's channels. Each but `connection` may stand in the URL's query instead, so that one URL
 * serves both sides: `nats://localhost?namespace=shop&prefetch=20`.
 */
export interface BrokerOptions {
  /** Starts the name of every subject and queue: up to 16 letters, digits, `_` or `-`. Default: `signalyard`. */
  namespace?: string;
  /** Milliseconds that connecting may take. Default: 10,000. */
  connectTimeout?: number;
  /** Milliseconds without a call after which a client disconnects, so that its process can end. Default: 2,000. */
  idleTimeout?: number;
  /** The broker's cap on a message, where that is not its default. NATS announces its own. */
  maxBytes?: number;
  /** Messages that an instance handles at once from each of its queues. Default: 100. */
  prefetch?: number;
  /** Attempts at an event before it is dead-lettered, the first included. Default: 5. */
  attempts?: number;
  /** Milliseconds before an event's second attempt. It doubles each time, up to 15 minutes. Default: 1,000. */
  backoff?: number;
  /** Takes plain JSON objects from other producers as events, named by this field of theirs. */
  eventField?: string;
  /** Milliseconds after which a new queue or stream drops an event or a dead letter. Default: none; on SQS, 14 days. */
  maxAge?: number;
  /** Passed on to the broker's own client library: TLS, credentials and the like. */
  connection?: object;
}

/** For brokers that you run yourself. These shape new queues and streams; one that exists is used as it is. */
export interface StorageOptions {
  /** Copies of a stream or of a quorum queue. Default: 3 on a cluster. */
  replicas?: number;
  /** Bytes of events that a stream or a queue holds before it refuses more. Default: no limit. */
  maxStoredBytes?: number;
}

/** For brokers that take a message back when its consumer falls silent. */
export interface LeaseOptions {
  /** Milliseconds after which a dead instance's messages go to another. A live one renews it. Default: 10,000. */
  lease?: number;
}
