/** The container of a TicketedApp. */
import { Duration, Size } from 'cdk8s';
import * as kplus from 'cdk8s-plus-28';
import { PROBE_TIMING, type Preset } from '../src/create/presets.js';
import { pullPolicyOf, RESTRICTED } from './pod-defaults.js';

export type ContainerOptions = Omit<kplus.ContainerProps, 'image' | 'port' | 'portNumber'>;

interface AppContainer {
  readonly image: string;
  readonly port: number;
  readonly restricted?: boolean;
  readonly container?: ContainerOptions;
}

function fromPreset(preset: Preset, { port, container }: AppContainer): ContainerOptions {
  const { command, args, variables = {}, probePath = '/' } = preset;
  const values = Object.entries(variables).map(
    ([name, value]) => [name, kplus.EnvValue.fromValue(value)] as const,
  );
  return {
    command: command && [...command],
    args: args && [...args],
    readiness: kplus.Probe.fromHttpGet(probePath, {
      port,
      periodSeconds: Duration.seconds(PROBE_TIMING.periodSeconds),
      timeoutSeconds: Duration.seconds(PROBE_TIMING.timeoutSeconds),
    }),
    ...container,
    envVariables: {
      PORT: kplus.EnvValue.fromValue(String(port)),
      POD_IP: kplus.EnvValue.fromFieldRef(kplus.EnvFieldPaths.POD_IP),
      ...Object.fromEntries(values),
      ...container?.envVariables,
    },
  };
}

export function containerOf(app: AppContainer, preset: Preset | undefined): kplus.ContainerProps {
  const { image, port, restricted, container } = app;
  const listens = (failureThreshold: number, seconds: number): kplus.Probe =>
    kplus.Probe.fromTcpSocket({ port, failureThreshold, periodSeconds: Duration.seconds(seconds) });
  return {
    name: 'app',
    imagePullPolicy: pullPolicyOf(image),
    // cdk8s-plus would kill an app that takes over 30 s to start, and reserve a whole CPU for each Pod.
    startup: listens(600, 1),
    readiness: listens(3, 5),
    resources: { cpu: { request: kplus.Cpu.millis(100) }, memory: { request: Size.mebibytes(256) } },
    ...(preset ? fromPreset(preset, app) : container),
    image,
    portNumber: port,
    securityContext: {
      ...(restricted ? RESTRICTED : { ensureNonRoot: false, seccompProfile: RESTRICTED.seccompProfile }),
      // R, Jupyter and Streamlit all write to /tmp and to the home folder.
      readOnlyRootFilesystem: false,
      ...container?.securityContext,
    },
  };
}
