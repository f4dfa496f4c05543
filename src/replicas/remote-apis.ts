/** The two ends of the peer protocol, as calls over a link. */
import type { LeaderApi, ReplicaApi } from '../controller/allocation/peer-protocol.js';
import type { RpcChannel } from './rpc-channel.js';

export function remoteLeader(channel: RpcChannel): LeaderApi {
  return {
    handOver: channel.method('handOver'),
    request: channel.method('request'),
    watch: channel.method('watch'),
    unwatch: channel.method('unwatch'),
    giveUp: channel.method('giveUp'),
    release: channel.method('release'),
    lookUp: channel.method('lookUp'),
    report: channel.method('report'),
    timeLeft: channel.method('timeLeft'),
    availability: channel.method('availability'),
    replaceKeepalives: channel.method('replaceKeepalives'),
  };
}

export function remoteReplica(channel: RpcChannel): ReplicaApi {
  return {
    tell: channel.method('tell'),
    usage: channel.method('usage'),
    unseal: channel.method('unseal'),
    close: channel.method('close'),
    deadlinesChanged: channel.method('deadlinesChanged'),
    keepLapses: channel.method('keepLapses'),
    replaceKeepalives: channel.method('replaceKeepalives'),
  };
}
