"""A real API server, with etcd and the controller of jobs. Start them in a network of their own.

There is no kubelet, since one would change settings of the whole machine. `Node` stands in for it.
"""

import base64
import json
import secrets
from contextlib import ExitStack, contextmanager
from itertools import count

from tests.servers.containers import in_store, output_of, podman, prepared
from tests.servers.processes import started, wait_for
from tests.support import run

URL, _NAME = "https://127.0.0.1:443", "kubernetes.default.svc"


class Kubernetes:
    """The administrator's view. `config` is the file for `KUBECONFIG`."""

    def __init__(self, folder):
        self.folder, self.config = folder, folder / "config"
        self.command = [prepared("programs/bin/kubectl"), "--kubeconfig", self.config]
        self.command += ["--cache-dir", folder / "cache"]

    def __call__(self, *arguments, **options):
        return output_of(*self.command, *arguments, **options)

    def get(self, *what):
        return json.loads(self("get", *what, "--output", "json"))


@contextmanager
def control_plane(folder):
    """Yield a `Kubernetes`, which checks each request against the roles."""
    folder.mkdir()
    kubectl, token, programs = Kubernetes(folder), secrets.token_hex(), prepared("programs/bin")
    key, certificate = folder / "key", folder / "certificate"
    output_of(
        *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"),
        *("-addext", f"subjectAltName=IP:127.0.0.1,DNS:{_NAME}"),
        *("-keyout", key, "-out", certificate),
    )
    (folder / "tokens").write_text(f"{token},admin,admin,system:masters\n")
    kubectl("config", "set-cluster", "it", "--server", URL, "--certificate-authority", certificate)
    kubectl("config", "set-credentials", "it", "--token", token)
    kubectl("config", "set-context", "it", "--cluster=it", "--user=it", "--namespace=default")
    kubectl("config", "use-context", "it")
    server = [
        *(programs / "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379"),
        *("--bind-address=127.0.0.1", "--secure-port=443", "--advertise-address=192.0.2.1"),
        *("--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.0.0.0/24"),
        *(f"--tls-cert-file={certificate}", f"--tls-private-key-file={key}"),
        *("--authorization-mode=RBAC", f"--token-auth-file={folder / 'tokens'}"),
        *(f"--service-account-issuer=https://{_NAME}", f"--service-account-key-file={key}"),
        f"--service-account-signing-key-file={key}",
        "--feature-gates=WatchList=false",  # an older etcd cannot serve it
    ]
    controller = [programs / "kube-controller-manager", f"--kubeconfig={kubectl.config}"]
    controller += ["--secure-port=0", "--leader-elect=false", f"--root-ca-file={certificate}"]
    controller += ["--controllers=job,serviceaccount,root-ca-cert-publisher"]
    controller += [f"--flex-volume-plugin-dir={folder / 'plugins'}"]
    with ExitStack() as stack:
        log = stack.enter_context(open(folder / "log", "w"))
        stack.enter_context(started(programs / "etcd", cwd=folder, stdout=log))
        stack.enter_context(started(*server, stdout=log))
        wait_for(lambda: run(*kubectl.command, "get", "--raw", "/readyz").returncode == 0)
        stack.enter_context(started(*controller, stdout=log))
        yield kubectl


class Node(ExitStack):
    """Runs each pod's container with the pod's own image, arguments, variables and volumes.

    All share our network, where each has an address on loopback. No limit is enforced.
    """

    def __init__(self, kubectl):
        super().__init__()
        self._kubectl, self._numbers = kubectl, count(2)
        self.pods, self._running, self._addresses = {}, {}, {}

    def run_until(self, condition):
        def is_done():
            self._look()
            return condition()

        wait_for(is_done, 600)

    def log(self, name):
        return (self._kubectl.folder / name / "log").read_text()

    def status(self, name):
        """Return the exit status of a pod's container, once it has ended."""
        return self.pods[name][1].poll()

    def _look(self):
        for pod in self._kubectl.get("pods")["items"]:
            name = pod["metadata"]["name"]
            if name not in self.pods and self._has_its_maps(pod):
                self._running[name] = self._start(name, pod)
                self.pods[name] = pod, self._running[name]
                self._report(name, "Running")
        for name, process in list(self._running.items()):
            if process.poll() is not None:
                del self._running[name]
                self._report(name, "Failed" if process.returncode else "Succeeded")

    def _has_its_maps(self, pod):
        maps = [it["configMap"]["name"] for it in pod["spec"]["volumes"] if "configMap" in it]
        return all(self._kubectl("get", "configmap", it, "--ignore-not-found") for it in maps)

    def _report(self, name, phase):
        """Spark may have deleted the pod by now, so a failure is no fault."""
        status = {"phase": phase, "conditions": [{"type": "Ready", "status": "True"}]}
        patch = ["--subresource=status", "--type=merge", "--patch", json.dumps({"status": status})]
        run(*self._kubectl.command, "patch", "pod", name, *patch)

    def _start(self, name, pod):
        (container,) = pod["spec"]["containers"]
        assert "command" not in container
        folder = self._kubectl.folder / name
        folder.mkdir()
        self._addresses[name] = f"127.0.0.{next(self._numbers)}"
        flags = ["--name", name, "--network=host", "--pull=never", "--rm"]
        flags += [f"--add-host={host}:{address}" for host, address in self._hosts(pod).items()]
        flags += [f"--env={key}={value}" for key, value in self._variables(pod, container).items()]
        flags += ["--env=AWS_EC2_METADATA_DISABLED=true"]
        volumes = {it["name"]: it for it in pod["spec"]["volumes"]}
        for mount in container["volumeMounts"]:
            volume = folder / mount["name"]
            volume.mkdir()
            volume.chmod(0o777)
            for file, text in self._files(pod, volumes[mount["name"]]).items():
                (volume / file).write_text(text)
            mode = "rw" if "emptyDir" in volumes[mount["name"]] else "ro"
            flags.append(f"--volume={volume}:{mount['mountPath']}:{mode}")
        command = in_store("podman", "run", *flags, container["image"], *container["args"])
        with open(folder / "log", "w") as log:
            process = self.enter_context(started(*command, stdout=log))
        self.callback(podman, "rm", "--force", "--ignore", "--time=0", name)
        return process

    def _hosts(self, own):
        """Return the names that the cluster's DNS would know."""
        hosts = {_NAME: "127.0.0.1"}
        pods = [own, *(pod for pod, _ in self.pods.values())]
        for service in self._kubectl.get("services")["items"]:
            selector = service["spec"].get("selector")
            for pod in pods:
                if selector and selector.items() <= pod["metadata"]["labels"].items():
                    host = f"{service['metadata']['name']}.default.svc"
                    hosts[host] = self._addresses[pod["metadata"]["name"]]
        return hosts

    def _secret(self, name):
        data = self._kubectl.get("secret", name)["data"]
        return {key: base64.b64decode(value).decode() for key, value in data.items()}

    def _variables(self, pod, container):
        name = pod["metadata"]["name"]
        fields = {"metadata.name": name, "status.podIP": self._addresses[name]}
        variables = {"KUBERNETES_SERVICE_HOST": "127.0.0.1", "KUBERNETES_SERVICE_PORT": "443"}
        for source in container.get("envFrom", []):
            variables |= self._secret(source["secretRef"]["name"])
        for variable in container.get("env", []):
            match variable.get("valueFrom"):
                case None:
                    value = variable.get("value", "")
                case {"secretKeyRef": reference}:
                    value = self._secret(reference["name"])[reference["key"]]
                case source:
                    value = fields[source["fieldRef"]["fieldPath"]]
            variables[variable["name"]] = value
        return variables

    def _files(self, pod, volume):
        if "emptyDir" in volume:
            return {}
        if "configMap" in volume:
            return self._kubectl.get("configmap", volume["configMap"]["name"])["data"]
        assert "serviceAccountToken" in volume["projected"]["sources"][0]
        return {
            "token": self._kubectl("create", "token", pod["spec"]["serviceAccountName"]).strip(),
            "ca.crt": (self._kubectl.folder / "certificate").read_text(),
            "namespace": "default",
        }
