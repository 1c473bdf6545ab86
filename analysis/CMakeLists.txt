find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED GLOBAL)

qscale_add_layer(analysis)
target_link_libraries(qscale_analysis PUBLIC fmt::fmt PRIVATE Eigen3::Eigen)
