# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of `upolar tnc`: the ports for programs, the devices that carry samples, and the key.

No block or other command imports this package.
"""
