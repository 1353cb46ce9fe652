"""Runs at the start of every Python on a test host.

Ray learns its own address by connecting a UDP socket to a public DNS server, and has no setting
for that. Here it uses the head instead, which gives the same answer and aims at nothing outside.
"""

import sys
from importlib.machinery import PathFinder


class AimAtTheHead:
    def find_spec(self, name, path, target=None):
        if name != "ray._common.network_utils":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_redirect(module):
            load(module)
            find = module.node_ip_address_from_perspective
            module.node_ip_address_from_perspective = lambda address=None: find(address or "head:9")

        spec.loader.exec_module = load_and_redirect
        return spec


sys.meta_path.insert(0, AimAtTheHead())
