//! The memory limit of a container, past which Linux would kill the process.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The lowest memory limit of this process's control groups in bytes, if they have any.
pub fn container_memory() -> Option<u64> {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        let groups = fs::read("/proc/self/cgroup").unwrap_or_default();
        control_group_limit(Path::new("/sys/fs/cgroup"), &String::from_utf8_lossy(&groups))
    });
    *LIMIT
}

/// The lowest memory limit, in bytes, of the control groups in `groups` (the contents of `/proc/self/cgroup`)
/// and of their ancestors, in cgroup version 1 or 2. `mount` is where their file system is mounted. A
/// container may list its control groups by the host's names and yet see its own as the root, so the roots
/// count too.
fn control_group_limit(mount: &Path, groups: &str) -> Option<u64> {
    let listed = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let files = listed.chain([("", "/"), ("memory", "/")]).flat_map(|(controllers, group)| {
        let (root, files) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"][..]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), &["memory.limit_in_bytes"][..])
            }
            _ => Default::default(),
        };
        let folders =
            Path::new(group.trim_start_matches('/')).ancestors().map(move |group| root.join(group));
        folders.flat_map(move |folder| files.iter().map(move |file| folder.join(file)))
    });
    // The absence of a limit is written as `max` in version 2, and as a number near 2⁶³ in version 1.
    BTreeSet::from_iter(files)
        .into_iter()
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok())
        .filter(|&limit| limit < 1 << 62)
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_a_group_holds() {
        let v1_none = "9223372036854771712\n";
        let cases: [(&str, &[(&str, &str)], _); 8] = [
            ("0::/elsewhere\nnonsense\n", &[("a/memory.max", "1")], None),
            ("0::/\n", &[("memory.max", "536870912\n")], Some(512 << 20)),
            (
                "0::/a/b\n",
                &[("a/b/memory.max", "max\n"), ("a/memory.max", "700\n"), ("c/memory.max", "1")],
                Some(700),
            ),
            ("0::/a\n", &[("a/memory.max", "900"), ("a/memory.high", "800")], Some(800)),
            ("0::/a\n", &[("a/memory.max", "max\n")], None),
            (
                "5:cpu:/x\n4:memory:/docker/1f\n",
                &[("memory/memory.limit_in_bytes", "600\n")],
                Some(600),
            ),
            (
                "4:cpuset,memory:/a:b\n",
                &[
                    ("memory/memory.limit_in_bytes", v1_none),
                    ("memory/a:b/memory.limit_in_bytes", "5"),
                ],
                Some(5),
            ),
            ("4:memory:/\n", &[("memory/memory.limit_in_bytes", v1_none)], None),
        ];
        for (groups, files, expected) in cases {
            let mount = tempfile::tempdir().unwrap();
            for (file, limit) in files {
                let file = mount.path().join(file);
                fs::create_dir_all(file.parent().unwrap()).unwrap();
                fs::write(file, limit).unwrap();
            }
            assert_eq!(control_group_limit(mount.path(), groups), expected, "{groups}");
        }
    }
}
