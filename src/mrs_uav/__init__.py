"""An independent Python implementation of the MRS UAV System.

The public interface is `mrs_uav.client`, `mrs_uav.plugin`, `mrs_uav.gym` and the plugin classes
that plugins.xml lists. Every other module is internal.
"""

import os

# Our matrices are tiny: BLAS threads would only fight the control loop for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
