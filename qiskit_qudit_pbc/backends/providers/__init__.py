"""What is peculiar to each provider, one module for each.

No provider's package is imported here. An object is recognised by the package of its class.
"""

from __future__ import annotations

from typing import Any

from .aer import AerProvider
from .alice_bob import AliceBobProvider
from .aqt import AQTProvider
from .azure import AzureProvider, QDKProvider
from .base import Provider
from .braket import BraketProvider
from .ddsim import DDSIMProvider
from .ibm import IBMProvider
from .ionq import IonQProvider
from .iqm import IQMProvider

_KNOWN = (
    AliceBobProvider(),
    AQTProvider(),
    AzureProvider(),
    BraketProvider(),
    DDSIMProvider(),
    IBMProvider(),
    IonQProvider(),
    IQMProvider(),
    QDKProvider(),
    AerProvider(),  # last, as another provider's simulator may derive from Aer's
)
_OTHER = Provider()


def provider_of(value: Any) -> Provider:
    """The provider of a backend, sampler, target, service or job."""
    modules = [f"{kind.__module__}." for kind in type(value).__mro__]
    for provider in _KNOWN:
        if any(module.startswith(f"{provider.package}.") for module in modules):
            return provider
    return _OTHER


def provider_named(name: str) -> Provider:
    """The provider that a `Device` or a job file names."""
    return next((provider for provider in _KNOWN if provider.name == name), _OTHER)
