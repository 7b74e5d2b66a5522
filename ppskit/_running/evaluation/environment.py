"""Chooses the environment variables of a local worker process.

A worker inherits the environment of the main process, with one exception. If a launcher such as mpiexec has started the
main process, the variables that describe that MPI job are left out. A worker is no member of the job. With those
variables, a user's model that starts MPI would claim the rank of the main process, and MPI would end the worker.
Without them, each worker is an MPI job of one process.
"""

import os

# A launcher such as mpiexec sets one of these in each process of its job.
_RANK_VARIABLES = ("PMI_RANK", "PMI_ID", "PMI_FD", "PMI_PORT", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
# Variables that start like this tell MPI which member of the job a process is, and how to reach the launcher.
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
# Variables that start like this also match `_JOB_PREFIXES`, but are settings of the user or of the installation.
_SETTING_PREFIXES = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "PMIX_PREFIX")


def worker_environment() -> dict[str, str]:
    """Returns this process's environment, without the variables that give its place in an MPI job."""
    is_in_mpi_job = any(name in os.environ for name in _RANK_VARIABLES)
    if not is_in_mpi_job:
        return dict(os.environ)
    return {name: value for name, value in os.environ.items() if not _describes_mpi_job(name)}


def _describes_mpi_job(name: str) -> bool:
    return name.startswith(_JOB_PREFIXES) and not name.startswith(_SETTING_PREFIXES)
