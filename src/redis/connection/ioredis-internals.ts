// Every use of ioredis that its documentation does not promise.
import type { Socket } from 'node:net';
import type { Cluster, ClusterNode, Redis } from 'ioredis';
import { unsupportedPeer } from '../peers.js';

/** The socket that a client has now. It has none before it first connects. */
export function socketOf(client: Redis): Socket | undefined {
  return client.stream;
}

export function hasUnanswered(client: Redis): boolean {
  return client.commandQueue.length > 0;
}

/** The nodes that a Cluster client was made with. */
export function startupNodesOf(call: string, cluster: Cluster): readonly ClusterNode[] {
  const { startupNodes } = cluster as unknown as { startupNodes?: unknown };
  if (Array.isArray(startupNodes)) return startupNodes as ClusterNode[];
  throw unsupportedPeer(call, 'ioredis', 'its Cluster has no startupNodes');
}

/** Calls `adopt` with each copy that is made of a client. BullMQ makes one to block on. */
export function onDuplicate(client: Redis, adopt: (copy: Redis) => void): void {
  const duplicate = client.duplicate.bind(client) as (overrides?: object) => Redis;
  client.duplicate = ((overrides?: object) => {
    const copy = duplicate(overrides);
    adopt(copy);
    return copy;
  }) as Redis['duplicate'];
}

/** Disconnects for good. After an outage, a closed BullMQ worker would connect its copy again. */
export function endClient(client: Redis): void {
  client.connect = () => Promise.reject(new Error('Connection is closed.'));
  client.disconnect();
}
