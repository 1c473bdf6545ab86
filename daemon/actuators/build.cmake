# libcpupower is libcpufreq's successor, with the same header and calls.
find_library(CPUFREQ_LIBRARY NAMES cpufreq cpupower REQUIRED)
target_link_libraries(qscale_daemon PRIVATE ${CPUFREQ_LIBRARY})
