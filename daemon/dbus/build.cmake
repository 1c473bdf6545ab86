pkg_check_modules(sdbus REQUIRED IMPORTED_TARGET sdbus-c++<2)
target_link_libraries(qscale_daemon PRIVATE PkgConfig::sdbus)
