<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <label>A stored fault tree</label>
  <define-fault-tree name="Cooling">
    <define-gate name="no-flow">
      <or>
        <atleast min="2"><event name="pump-a"/><event name="pump-b"/><event name="pump-c"/></atleast>
        <and><house-event name="winter"/><gate name="Intake.blocked"/></and>
        <and><basic-event name="valve"/><xor><event name="signal"/><event name="seal"/></xor></and>
        <nor><event name="winter"/><nand><event name="seal"/><not><event name="signal"/></not></nand></nor>
      </or>
    </define-gate>
    <define-component name="Intake" role="private">
      <define-gate name="blocked"><and><event name="ice"/><event name="valve"/></and></define-gate>
      <define-basic-event name="ice"><beta-deviate><int value="2"/><int value="38"/></beta-deviate></define-basic-event>
    </define-component>
    <define-CCF-group name="pumps" model="MGL">
      <members><basic-event name="pump-a"/><basic-event name="pump-b"/><basic-event name="pump-c"/></members>
      <distribution>
        <GLM><float value="0.002"/><parameter name="rate"/><float value="0.02"/><system-mission-time/></GLM>
      </distribution>
      <factors>
        <factor level="2"><float value="0.1"/></factor>
        <factor level="3"><uniform-deviate><float value="0.2"/><float value="0.4"/></uniform-deviate></factor>
      </factors>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-house-event name="winter"><constant value="true"/></define-house-event>
    <define-parameter name="rate" unit="hours-1">
      <lognormal-deviate><float value="5e-5"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-basic-event name="valve">
      <periodic-test>
        <div><parameter name="rate"/><int value="4"/></div>
        <float value="0.05"/><float value="4000"/><float value="4000"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="signal"><exponential><float value="2e-6"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="seal">
      <Weibull><float value="5e4"/><float value="2"/><float value="100"/><system-mission-time/></Weibull>
    </define-basic-event>
  </model-data>
</opsa-mef>
