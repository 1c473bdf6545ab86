<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node name="/org/qscale/Daemon1">
  <!-- A request that cannot be met fails with org.qscale.Daemon1.Error.Refused and changes nothing.
       In Pause, Resume and Override, an empty controller name means every controller. -->
  <interface name="org.qscale.Daemon1">
    <!-- One dictionary for each controller. What is not known is left out. -->
    <method name="Status">
      <arg name="controllers" type="aa{sv}" direction="out"/>
    </method>
    <!-- The plan in force, in words. -->
    <method name="Plan">
      <arg name="controller" type="s" direction="in"/>
      <arg name="plan" type="s" direction="out"/>
    </method>
    <!-- Root only. Puts the original settings back and goes on observing. -->
    <method name="Pause">
      <arg name="controller" type="s" direction="in"/>
    </method>
    <!-- Root only. Ends a pause or an override. -->
    <method name="Resume">
      <arg name="controller" type="s" direction="in"/>
    </method>
    <!-- Root only. If the file is invalid, the error says why and the old configuration stays. -->
    <method name="Reload"/>
    <!-- Root only. Holds a frequency with its unit, a number of servers, "min" or "max". -->
    <method name="Override">
      <arg name="controller" type="s" direction="in"/>
      <arg name="level" type="s" direction="in"/>
      <arg name="seconds" type="d" direction="in"/>
    </method>
    <!-- A controller entered or left failsafe. -->
    <signal name="Failsafe">
      <arg name="controller" type="s"/>
      <arg name="reason" type="s"/>
      <arg name="active" type="b"/>
    </signal>
    <property name="Version" type="s" access="read"/>
  </interface>
</node>
