"""The environment variables of a local worker."""

import os

# A launcher such as mpiexec sets one of these in each process of its job.
_RANK_VARIABLES = ("PMI_RANK", "PMI_ID", "PMI_FD", "PMI_PORT", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
# These tell MPI which member of the job a process is, and how to reach the launcher.
_JOB_PREFIXES = (
    "PMI_",
    "PMIX_",
    "HYDI_",
    "MPI_LOCAL",
    "OMPI_APP_CTX_",
    "OMPI_ARGV",
    "OMPI_COMMAND",
    "OMPI_COMM_WORLD_",
    "OMPI_FILE_LOCATION",
    "OMPI_FIRST_RANKS",
    "OMPI_MCA_ess",
    "OMPI_MCA_initial_wdir",
    "OMPI_MCA_num_procs",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix",
    "OMPI_NUM_APP_CTX",
    "OMPI_UNIVERSE_SIZE",
    "OMPI_WORLD_",
    "PRTE_LAUNCHED",
)
# These look like the above, but are settings of the user or of the installation.
_SETTING_PREFIXES = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "PMIX_PREFIX")


def worker_environment() -> dict[str, str]:
    """Return this process's environment, without its place in an MPI job.

    A worker is no member of that job. With the launcher's variables, a model that starts MPI would claim the rank
    of this process, and MPI would end the worker. Without them, each worker is an MPI job of one process.
    """
    if not any(name in os.environ for name in _RANK_VARIABLES):
        return dict(os.environ)
    return {name: value for name, value in os.environ.items() if not _describes_job(name)}


def _describes_job(name: str) -> bool:
    return name.startswith(_JOB_PREFIXES) and not name.startswith(_SETTING_PREFIXES)
