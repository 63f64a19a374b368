#!/bin/sh
# Installs, upgrades, renames or removes a field gateway. A release is replaced only once the new one has compiled.
set -eu
umask 022

usage() {
    cat <<'TEXT'
usage: install.sh [--site NAME] [--host NAME]... [--no-broker] [--wheels FOLDER] [--python PATH] [--root FOLDER]
       install.sh --rename-site NAME
       install.sh --uninstall [--purge]

  --site NAME      The site's name, on a first installation.  [default: default]
  --host NAME      A name or address by which nodes reach the broker; signs a new certificate.
                   [default, on a first installation: this machine's name and addresses]
  --no-broker      The gateway will use a broker on another machine. Upgrades remember this.
  --wheels FOLDER  Install from these wheels, with no internet.  [default: wheels/ beside this script, if any]
  --python PATH    Python 3.11 or later.  [default: python3]
  --root FOLDER    A trial: put everything under FOLDER, make no users, and leave systemd alone.

  --rename-site NAME  Give the site a new name. Its nodes, pins and logins come along.
  --uninstall         Remove the services and the program. Settings, logins and state are kept.
  --purge             With --uninstall, remove those too.
TEXT
}

say() { echo "install.sh: $*"; }
fail() { say "error: $1" >&2 && exit "${2:-1}"; }

read_options() {
    here=$(cd "$(dirname "$0")" && pwd)
    action=install purge=no site='' hosts='' broker=yes wheels='' python=python3 root=''
    [ ! -d "$here/wheels" ] || wheels=$here/wheels
    while [ $# -gt 0 ]; do
        case $1 in
            --site | --rename-site | --host | --wheels | --python | --root) [ -n "${2:-}" ] || fail "$1 needs a value" 2 ;;
        esac
        case $1 in
            --site) site=$2 && shift ;;
            --rename-site) action=rename_site site=$2 && shift ;;
            --uninstall) action=uninstall ;;
            --purge) purge=yes ;;
            --host) hosts="$hosts $2" && shift ;;
            --no-broker) broker=no ;;
            --wheels) wheels=$(realpath -m -- "$2") && shift ;;
            --python) python=$2 && shift ;;
            --root) root=$(realpath -m -- "$2") && shift ;;
            -h | --help) usage && exit ;;
            *) fail "unknown option $1; see --help" 2 ;;
        esac
        shift
    done
    # These go unquoted into the units, the settings and commands.
    case $root in /) root='' ;; *[!A-Za-z0-9_./-]*) fail "--root takes letters, digits and _ . / - only" 2 ;; esac
    case $site in -* | *[!A-Za-z0-9_.-]*) fail "a site's name takes letters, digits and _ . - only" 2 ;; esac
    [ ${#site} -le 64 ] || fail "a site's name takes at most 64 characters" 2
    case $hosts in *" -"* | *[!A-Za-z0-9_.:\ -]*) fail "--host takes a host name or an address" 2 ;; esac
    [ $purge = no ] || [ $action = uninstall ] || fail "--purge goes with --uninstall" 2

    opt=$root/opt/edgecov etc=$root/etc/edgecov state=$root/var/lib/edgecov cache=$root/var/cache/edgecov
    [ ! -f "$etc/edgecov.toml" ] || [ -d "$etc/broker" ] || broker=no
}

check_rights() {
    [ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it with sudo, or try it out with --root FOLDER"
}

lock() {
    exec 9<"$opt"
    flock -n 9 || fail "another installation is running"
}

check_machine() {
    command -v "$python" >/dev/null || fail "$python is missing: sudo apt install python3-venv"
    # Python is asked, not uname: 32-bit Raspberry Pi OS boots a 64-bit kernel on a Pi 4 or 5.
    if [ "$("$python" -c 'import struct; print(8 * struct.calcsize("P"))')" != 64 ]; then
        case $(uname -m) in
            aarch64 | arm64 | x86_64) found="the kernel is 64-bit, but the system's programs are 32-bit" ;;
            *) found="this is a 32-bit system ($(uname -m))" ;;
        esac
        fail "$found. edgecov compiles its solver with numba, which has no 32-bit build.
Write the 64-bit Raspberry Pi OS to the card. It runs on a Pi 3, 4, 5 or Zero 2 W, but not on older ones."
    fi
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "edgecov needs Python 3.11 or later, as in Raspberry Pi OS 12; name one with --python"
    "$python" -c 'import ensurepip' 2>/dev/null || fail "venv is missing: sudo apt install python3-venv"
    if [ $broker = yes ]; then
        [ -x /usr/sbin/mosquitto ] || fail "Mosquitto is missing: sudo apt install mosquitto, or give --no-broker"
        command -v openssl >/dev/null || fail "openssl is missing: sudo apt install openssl"
    fi
    check_rights
    [ -n "$root" ] || command -v systemctl >/dev/null || fail "this system has no systemd to run the service"
    if [ -n "$wheels" ]; then
        set -- "$wheels"/edgecov-*.whl
        if [ $# != 1 ] || [ ! -f "$1" ]; then
            fail "$wheels must hold one edgecov wheel; build-wheels.sh makes such a folder" 2
        fi
    elif [ ! -f "$here/../pyproject.toml" ]; then
        fail "there is nothing to install: run this from a checkout, or give --wheels" 2
    fi
}

# What only a real installation does.
for_real() { [ -n "$root" ] || "$@"; }

# With no systemd running, this is an image being prepared. The services start when it boots.
booted() { [ -z "$root" ] && [ -d /run/systemd/system ]; }

add_user() {
    id "$1" >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir /nonexistent --no-create-home --shell /usr/sbin/nologin "$1"
}

# Writes beside the destination and renames, so that a power cut leaves the old file or the new.
place() {
    cat >"$2.new"
    chmod "$1" "$2.new"
    sync "$2.new"
    mv -f "$2.new" "$2"
}

rooted() { sed -E "s#/(opt|etc|var/lib|var/cache)/edgecov#$root&#g" "$here/$1"; }

# A release is named by what goes into it, so a second run finds it there.
build_release() {
    export PIP_DISABLE_PIP_VERSION_CHECK=1
    pip=$opt/pip/bin/pip
    "$pip" --version >/dev/null 2>&1 || "$python" -m venv --clear "$opt/pip"
    if [ -n "$wheels" ]; then
        from=$wheels
        set -- --no-index --find-links "$wheels"
    else
        from=$work/own
        "$pip" wheel --quiet --no-deps --wheel-dir "$from" "$here/.." ||
            fail "cannot build edgecov. With no internet, install from a folder made by build-wheels.sh"
    fi
    release=$opt/releases/$({ "$python" -VV && cat "$from"/*.whl; } | sha256sum | cut -c 1-12)
    [ ! -f "$release/complete" ] || return 0
    say "installing into $release"
    "$python" -m venv --clear --without-pip "$release"
    "$pip" --python "$release/bin/python" install --quiet --no-cache-dir --only-binary :all: \
        "$@" "$(printf %s "$from"/edgecov-*.whl)[gis]" || {
        rm -rf "$release"
        fail "pip failed. This machine needs wheels for $(uname -m) and $("$python" -V); see build-wheels.sh --help"
    }
    sync -f "$release"
    touch "$release/complete"
}

compile_kernels() {
    # A new release starts a new cache, or those of old ones would pile up.
    kernels=$cache
    [ "$(readlink "$opt/current")" = "$release" ] || kernels=$cache.new
    mkdir -p "$kernels"
    for_real chown -R edgecov: "$kernels"
    [ -n "$root" ] || set -- setpriv --reuid edgecov --regid edgecov --init-groups
    # On standard input, as that user may not be let into this folder.
    NUMBA_CACHE_DIR=$kernels "$@" "$release/bin/python" -P - <"$here/compile_kernels.py" ||
        fail "the new release does not run${1:+ as the user edgecov}, so it was not put in service"
}

switch_release() {
    if [ "$kernels" != "$cache" ]; then
        rm -rf "$cache"
        mv "$kernels" "$cache"
    fi
    ln -sfn "$release" "$opt/current.new"
    mv -fT "$opt/current.new" "$opt/current"
    mkdir -p "$opt/deploy" "$root/usr/local/bin" "$root/etc/systemd/system" "$state"
    chmod 750 "$state" "$cache"
    for_real chown edgecov: "$state"
    place 755 "$opt/deploy/credentials.py" <"$here/credentials.py"
    place 755 "$opt/deploy/install.sh" <"$here/install.sh"
    cp -R "$here/mosquitto" "$opt/deploy/"
    ln -sf "$opt/current/bin/edgecov" "$root/usr/local/bin/edgecov"
    ln -sf "$opt/deploy/credentials.py" "$root/usr/local/bin/edgecov-credentials"
    rooted edgecovctl | place 755 "$root/usr/local/bin/edgecovctl"
}

credentials() { "$python" "$opt/deploy/credentials.py" --folder "$etc/broker" "$@"; }

# Ubuntu confines Mosquitto to its own folders. A profile's file in local/ is for additions, and outlasts upgrades.
set_apparmor() {
    for profile in "$root"/etc/apparmor.d/mosquitto "$root"/etc/apparmor.d/usr.sbin.mosquitto; do
        [ -f "$profile" ] || continue
        rule="$etc/broker/{,**} r," heading="# The broker of edgecov"
        additions=$(sed -nE 's|^[[:space:]]*#?include (if exists )?<(local/[A-Za-z0-9_.-]+)>.*|\2|p' "$profile" | head -n 1)
        if [ -z "$additions" ]; then
            [ "$1" = remove ] || grep -qF "$rule" "$profile" ||
                say "warning: if the broker cannot read its files, add this to $profile: $rule"
            continue
        fi
        additions=$root/etc/apparmor.d/$additions
        mkdir -p "${additions%/*}"
        if ! grep -qsxF "$rule" "$additions"; then
            [ "$1" = remove ] || printf '\n%s\n%s\n' "$heading" "$rule" >>"$additions"
        elif [ "$1" = remove ]; then
            { grep -vxF -e "$heading" -e "$rule" "$additions" || true; } | place 644 "$additions"
        fi
        for_real reload_apparmor "$profile"
    done
}

reload_apparmor() {
    if aa-enabled --quiet 2>/dev/null; then
        apparmor_parser --replace "$1" || say "warning: AppArmor did not take $1, so the broker may not start"
    fi
}

set_up_broker() {
    set_apparmor allow
    for_real add_user edgecov-broker
    mkdir -p "$etc/broker"
    chmod 700 "$etc/broker"
    for_real chown edgecov-broker: "$etc/broker"
    if [ -z "$hosts" ] && [ ! -f "$etc/broker/server.crt" ]; then
        name=$(uname -n)
        hosts="$name ${name%%.*}.local $(hostname -I 2>/dev/null || true)"
    fi
    # shellcheck disable=SC2086 # one argument for each host
    credentials init $hosts
    [ -f "$etc/ca.crt" ] || place 644 "$etc/ca.crt" <"$etc/broker/ca.crt"
    if [ ! -f "$etc/edgecov.toml" ]; then
        login=$(credentials add gateway gateway --replace --site "${site:-default}")
        (umask 077 && echo "${login#*:}" | place 640 "$etc/gateway.password")
        for_real chgrp edgecov "$etc/gateway.password"
    fi
}

# The settings come last, because they mark a first installation as done.
configure() {
    mkdir -p "$etc"
    units=edgecov.service
    if [ $broker = yes ]; then
        units="edgecov-broker.service $units"
    fi
    # The bridge is for the operator to enable, once it has its logins.
    for unit in $units edgecov-bridge.service; do
        rooted "systemd/$unit" | place 644 "$root/etc/systemd/system/$unit"
    done
    ! booted || systemctl daemon-reload
    [ $broker = no ] || set_up_broker
    [ -f "$etc/edgecov.toml" ] ||
        rooted edgecov.toml | sed "s/^site = .*/site = \"${site:-default}\"/" | place 644 "$etc/edgecov.toml"
}

start_services() {
    for unit in $units; do
        systemctl --quiet enable "$unit"
        booted || continue
        # A gateway for another machine's broker has no login until the operator gives it one.
        [ $broker = yes ] || [ $first = no ] || continue
        systemctl restart "$unit" || fail "$unit did not start; see: sudo edgecovctl doctor; journalctl -u $unit"
    done
    ! booted || systemctl try-restart edgecov-bridge.service ||
        fail "the bridge did not start; see: journalctl -u edgecov-bridge"
}

install() {
    if [ -n "$site" ] && [ -f "$etc/edgecov.toml" ] && ! grep -qxF "site = \"$site\"" "$etc/edgecov.toml"; then
        fail "this gateway serves another site; to rename it, give --rename-site $site" 2
    fi
    check_machine
    mkdir -p "$opt/releases"
    lock
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    first=yes
    [ ! -f "$etc/edgecov.toml" ] || first=no

    for_real add_user edgecov
    build_release
    compile_kernels
    switch_release
    configure
    for_real start_services
    find "$opt/releases" -mindepth 1 -maxdepth 1 ! -path "$release" -exec rm -rf {} +

    say "$("$release/bin/edgecov" --version) is installed. Its settings are in $etc/edgecov.toml"
    if [ $broker = no ] && [ $first = yes ]; then
        say "next: put the broker's address and the login there, then: sudo systemctl start edgecov"
    fi
    say "check it with: sudo $root/usr/local/bin/edgecovctl doctor"
}

# The settings change last, so after a power cut the same command finishes the job.
rename_site() {
    check_rights
    [ -x "$opt/current/bin/python" ] || fail "edgecov is not installed" 2
    lock
    python=$opt/current/bin/python
    old=$("$python" -c 'import sys, tomllib; print(tomllib.load(sys.stdin.buffer).get("site", "default"))' \
        <"$etc/edgecov.toml" 2>/dev/null) || fail "cannot read $etc/edgecov.toml; see: sudo edgecovctl doctor" 2
    [ "$old" != "$site" ] || fail "$etc/edgecov.toml already names that site; put the old name back there first" 2
    from=$state/$("$python" -c 'import sys, urllib.parse as url; print(url.quote(sys.argv[1], safe=""))' "$old").sqlite
    to=$state/$site.sqlite
    [ ! -e "$from" ] || [ ! -e "$to" ] || fail "site $site has a state of its own; remove $to first" 2

    running=''
    for unit in edgecov edgecov-bridge; do
        if booted && systemctl --quiet is-active $unit; then running="$running $unit"; fi
    done
    ! booted || systemctl stop edgecov edgecov-bridge
    [ ! -e "$from-journal" ] || mv "$from-journal" "$to-journal"
    [ ! -e "$from" ] || mv "$from" "$to"
    [ $broker = no ] || credentials rename-site -- "$old" "$site"
    cp -p "$etc/edgecov.toml" "$etc/edgecov.toml.new" # for its owner and group
    key='^[[:space:]]*site[[:space:]]*='
    {
        grep -q "$key" "$etc/edgecov.toml" || echo "site = \"$site\""
        sed "s/$key.*/site = \"$site\"/" "$etc/edgecov.toml"
    } | place "$(stat -c %a "$etc/edgecov.toml")" "$etc/edgecov.toml"
    # shellcheck disable=SC2086 # one argument for each unit
    [ -z "$running" ] || systemctl start $running

    say "site $old is now $site. Give each node and each other system the new name; their passwords stay"
    [ $broker = yes ] || say "next, on the broker's machine: sudo edgecov-credentials rename-site $old $site"
}

uninstall() {
    check_rights
    [ ! -d "$opt" ] || lock
    for unit in edgecov-bridge.service edgecov.service edgecov-broker.service; do
        file=$root/etc/systemd/system/$unit
        if [ -f "$file" ]; then
            ! booted || systemctl stop "$unit"
            for_real systemctl --quiet disable "$unit"
            rm "$file"
        fi
        [ $purge = no ] || rm -rf "$file.d"
    done
    ! booted || systemctl daemon-reload
    set_apparmor remove
    rm -f "$root/usr/local/bin/edgecov" "$root/usr/local/bin/edgecovctl" "$root/usr/local/bin/edgecov-credentials"
    rm -rf "$opt" "$cache" "$cache.new"
    if [ $purge = no ]; then
        say "edgecov is removed. $etc and $state are kept for a new installation; --purge removes them"
        return
    fi
    rm -rf "$etc" "$state"
    for user in edgecov edgecov-broker; do
        ! id $user >/dev/null 2>&1 || for_real userdel $user
    done
    say "edgecov is removed, with its settings, logins and state"
}

read_options "$@"
$action
