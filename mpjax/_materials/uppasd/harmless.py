"""UppASD's keywords that leave the equilibrium of its Hamiltonian as it is."""

import re

_NAMED = """
    simid mensemble natoms ntypes set_landeg do_sortcoup do_reduced block_size
    initmag restartfile mseed theta0 phi0 roteul rotang initpropvec initrotvec initrotang
    amp_rnd amp_rnd_lat ziggurat rngpol tseed para_rng use_vsl
    temp tcurie qhb_mode damping damping1 damping2 do_site_damping do_site_ip_damping mp_dampfile
    nstep mcnstep timestep relaxtime sdealgh ipsdealgh llg compensate_drift real_time_measure
    plotenergy evolveout heisout logsamp ntraj skyno max_pol_nn quantization_axis
    eta_min eta_max prn_j0_matrix magdos_file magdos_sigma magdos_freq qfile qpoints acfile
    do_avrg do_proj_avrg do_projch_avrg do_cumu do_cumu_proj do_tottraj do_autocorr do_sc
    do_sc_proj do_sc_projch do_sc_local_axis do_sc_dosonly do_sc_complex do_sc_tens do_sc_bimag
    do_sr do_conv do_qt_traj do_connected do_ams do_diamag do_magdos do_chern do_stiffness
    do_dm_stiffness do_pol do_loc_pol do_chiral do_currents do_spintemp do_thermfield do_bls
    do_larmor_loc do_larmor_dos larm_dos_size do_proj_skyno do_skyno_den do_skyno_cmass
    do_hoc_debug do_meminfo do_storeham do_mom_legacy do_macro_cells do_gpu_measurements
"""
# The first phase only prepares the spins. The others say what to print and how often.
_FAMILIES = re.compile(r"(ip|gpu|sc|bls|prn|do_prn|diamag)_\w+|do_prn\w+|\w+_(step|buff)")


def is_harmless(keyword: str) -> bool:
    return keyword in _NAMED.split() or bool(_FAMILIES.fullmatch(keyword))
