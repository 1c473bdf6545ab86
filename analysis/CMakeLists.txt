find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED GLOBAL)

qscale_add_layer(analysis)
target_link_libraries(qscale_analysis PUBLIC fmt::fmt PRIVATE Eigen3::Eigen)
# Elsewhere, optimising instrumented code takes longer than running it.
target_compile_options(qscale_analysis PRIVATE $<$<CONFIG:Sanitize>:-O1>)
