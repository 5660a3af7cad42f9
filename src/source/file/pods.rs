//! The names of Kubernetes's container logs.
//!
//! The kubelet writes `pods/NAMESPACE_POD_UID/CONTAINER/RESTARTS.log`, and links to it from
//! `containers/POD_NAMESPACE_CONTAINER-ID.log`. Each such file is a log of its own. Those of one
//! container of one workload share a stream, whose name has `*` for all that is generated.

use std::path::{Path, PathBuf};

/// Of a pod's random suffix.
const SUFFIX_LENGTH: usize = 5;
/// A generated name that would be longer is cut short before its suffix.
const MAX_NAME_LENGTH: usize = 63;
/// The hash of a Deployment's template is a 32-bit number, with one of these for each digit.
const HASH_DIGITS: &str = "456789bcdf";
const CONTAINER_ID_LENGTH: usize = 64;

pub struct PodLog<'a> {
    pub pod: &'a str,
    /// The default name of its stream.
    pub stream: PathBuf,
}

impl<'a> PodLog<'a> {
    pub fn of(key: &'a Path) -> Option<Self> {
        let name = file_name(key)?.strip_suffix(".log")?;
        if is_number(name) { Self::in_pods(key.parent()?) } else { Self::in_containers(key, name) }
    }

    fn in_pods(container: &'a Path) -> Option<Self> {
        let directory = container.parent()?;
        let (root, [namespace, pod, uid]) = (directory.parent()?, fields(file_name(directory)?)?);
        let is_uid = uid.len() >= 32 && uid.split('-').all(is_hex);
        if !is_uid && !root.ends_with("pods") {
            return None;
        }
        // A static pod has a hash for a UID, and ends in its node's name, whatever that looks like.
        let is_static = uid.len() == 32 && is_hex(uid);
        let directory = match workload(pod).filter(|_| !is_static) {
            Some(workload) => format!("{namespace}_{workload}-*"),
            None => format!("{namespace}_{pod}_*"),
        };
        Some(Self { pod, stream: root.join(directory).join(container.file_name()?).join("*.log") })
    }

    fn in_containers(key: &Path, name: &'a str) -> Option<Self> {
        let (names, id) = name.rsplit_once('-')?;
        let [pod, namespace, container] = fields(names)?;
        let workload = workload(pod).map_or_else(|| pod.to_owned(), |name| format!("{name}-*"));
        let stream = key.with_file_name(format!("{workload}_{namespace}_{container}-*.log"));
        (id.len() == CONTAINER_ID_LENGTH && is_hex(id)).then_some(Self { pod, stream })
    }
}

/// The name from which a controller made that of `pod`, if one did.
fn workload(pod: &str) -> Option<&str> {
    let (owner, last) = pod.rsplit_once('-')?;
    if last.len() == SUFFIX_LENGTH {
        // A Deployment's ReplicaSet or a CronJob's Job, or else a DaemonSet or a Job.
        let name = without_revision(owner).or(is_random(last).then_some(owner));
        if name.is_some() {
            return name;
        }
    }
    let (cut, suffix) = pod.split_at_checked(MAX_NAME_LENGTH - SUFFIX_LENGTH).unwrap_or_default();
    if suffix.len() == SUFFIX_LENGTH && is_random(suffix) {
        let is_cut_revision = |(_, rest): &(&str, &str)| is_hash(rest) || is_number(rest);
        return Some(cut.rsplit_once('-').filter(is_cut_revision).map_or(cut, |(name, _)| name));
    }
    // A StatefulSet.
    is_number(last).then_some(owner)
}

fn without_revision(owner: &str) -> Option<&str> {
    // Minutes since 1970, or seconds before Kubernetes 1.21.
    let is_schedule = |text: &str| is_number(text) && [8, 10].contains(&text.len());
    let (name, last) = owner.rsplit_once('-')?;
    let is_template_hash = match last.len() {
        6 | 7 => is_hash(last),
        8..=10 => is_random(last),
        _ => false,
    };
    if is_template_hash || is_schedule(last) {
        return Some(name);
    }
    // An indexed Job has its index after that.
    let (name, schedule) = name.rsplit_once('-')?;
    (is_number(last) && is_schedule(schedule)).then_some(name)
}

/// Generated text has no vowels, so that it spells no words.
fn is_random(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() && !b"aeiouy".contains(&byte))
}

fn is_hash(text: &str) -> bool {
    text.len() <= 10 && text.chars().all(|letter| HASH_DIGITS.contains(letter))
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_hex(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn file_name(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}

/// No name in Kubernetes holds an underscore.
fn fields(text: &str) -> Option<[&str; 3]> {
    let mut fields = text.split('_');
    let all = [fields.next()?, fields.next()?, fields.next()?];
    (fields.next().is_none() && !all.contains(&"")).then_some(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    const UID: &str = "0f1e2d3c-aaaa-4bbb-8ccc-1234567890ab";

    fn stream(key: &str) -> Option<String> {
        PodLog::of(Path::new(key)).map(|log| log.stream.display().to_string())
    }

    #[test]
    fn what_a_controller_generates_is_left_out() {
        let long = "a-very-long-name-for-a-service-of-the-billing-team-x";
        let longer = format!("{long}-and-th");
        for (pod, expected) in [
            ("api-5c9d7f8b6d-k2x9z", "api-*"),
            ("api-v2-66bc4f-24567", "api-v2-*"),
            ("report-29450000-x00qz", "report-*"),
            ("report-29450000-12-b7c8d", "report-*"),
            ("kube-proxy-7xk2p", "kube-proxy-*"),
            ("store-pgsql-7xk2p", "store-pgsql-*"),
            ("postgres-12", "postgres-*"),
            ("kube-proxy", "kube-proxy_*"),
            ("debug", "debug_*"),
            (&format!("{long}-5c9d7k2x9z"), &format!("{long}-*")),
            (&format!("{}k2x9z", &longer[..58]), &format!("{}-*", &longer[..58])),
        ] {
            let key = format!("/l/pods/shop_{pod}_{UID}/main/3.log");
            assert_eq!(stream(&key).unwrap(), format!("/l/pods/shop_{expected}/main/*.log"));
            assert_eq!(PodLog::of(Path::new(&key)).unwrap().pod, pod);
        }
    }

    #[test]
    fn a_static_pod_keeps_its_nodes_name() {
        let key = format!("/mnt/kube-system_etcd-ip-10-0-0-7_{}/etcd/0.log", "ab".repeat(16));
        assert_eq!(stream(&key).unwrap(), "/mnt/kube-system_etcd-ip-10-0-0-7_*/etcd/*.log");
    }

    #[test]
    fn links_are_named_in_their_own_order() {
        let key = format!("/l/api-5c9d7f8b6d-k2x9z_shop_istio-proxy-{}.log", "0a".repeat(32));
        assert_eq!(stream(&key).unwrap(), "/l/api-*_shop_istio-proxy-*.log");
    }

    #[test]
    fn other_logs_are_no_pods() {
        for key in ["/l/a_b_c/d/0.log", "/l/pods/a_b/c/0.log", "/l/a_b_c-12.log", "/0.log"] {
            assert_eq!(stream(key), None, "{key}");
        }
    }
}
