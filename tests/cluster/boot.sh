#!/bin/bash
# Process 1 of a test host, inside fresh namespaces: boot.sh ROOT NAME READ_ONLY_FOLDER...
# When standard input closes it exits, and the kernel ends all that the host was running.
set -euo pipefail
root=$1 name=$2
shift 2
[[ $$ == 1 ]]

mount --bind "$root" "$root"
cd "$root"
for folder in "$@"; do
    mkdir -p ".$folder"
    mount --bind -o ro "$folder" ".$folder"
done

mkdir -p proc sys dev old
mount -t proc proc proc
mount -t sysfs -o ro sysfs sys
# One CPU a host, however many the machine has.
mount --bind etc/cpus-online sys/devices/system/cpu/online
mount -t tmpfs -o mode=755 tmpfs dev
for device in null zero random urandom tty; do
    touch "dev/$device"
    mount --bind "/dev/$device" "dev/$device"
done
mkdir dev/pts dev/shm
mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
mount -t tmpfs tmpfs dev/shm
ln -s pts/ptmx dev/ptmx
ln -s /proc/self/fd dev/fd

pivot_root . old
umount --lazy /old
hostname "$name"
ip link set lo up
/usr/sbin/sshd -f /etc/ssh/sshd_config -E /tmp/sshd.log

echo ready
cat > /dev/null
